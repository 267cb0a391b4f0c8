//! AIFF, CAF, FLAC, MP3 and Ogg Vorbis, through Symphonia.

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;

use super::repair::Repaired;
use super::{Decoder, Info, Opened};
use crate::{Result, file};

struct Packets {
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    info: Info,
}

fn describe(error: Error) -> String {
    match error {
        Error::IoError(error) => file::describe(error),
        Error::ResetRequired => "it is several streams, one after another; save it as one".to_owned(),
        error => format!("it is damaged, or of a kind that is not read ({error})"),
    }
}

pub(super) fn open(file: Repaired) -> Result<Opened> {
    let stream = MediaSourceStream::new(Box::new(file), Default::default());
    let probe = symphonia::default::get_probe();
    let format =
        probe.probe(&Hint::new(), stream, Default::default(), Default::default()).map_err(describe)?;
    let track = format.default_track(TrackType::Audio).ok_or("it has no audio")?;
    let codec = track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or("it has no audio")?;
    let channels = codec.channels.as_ref().map_or(0, |channels| channels.count());
    // An encoder that wrote to a pipe could not go back to say the length.
    let frames = track.num_frames.filter(|&frames| frames > 0);
    let info = Info { rate: codec.sample_rate.unwrap_or(0).into(), channels, frames };
    let decoder = symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default());
    let decoder = decoder.map_err(|error| match error {
        Error::Unsupported(_) => {
            "its samples are coded in a way that is not read, such as Opus or AAC".to_owned()
        }
        error => describe(error),
    })?;
    let warning =
        (format.tracks().len() > 1).then(|| "it has several tracks, and only one is played".to_owned());
    let track = track.id;
    Ok(Opened { info, decoder: Box::new(Packets { format, decoder, track, info }), warning })
}

impl Decoder for Packets {
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        samples.clear();
        // The first packets of a lossy file only prime its decoder.
        while samples.is_empty() {
            let Some(packet) = self.format.next_packet().map_err(describe)? else { break };
            if packet.track_id != self.track {
                continue;
            }
            let audio = self.decoder.decode(&packet).map_err(describe)?;
            if audio.spec().channels().count() != self.info.channels {
                return Err("its number of channels changes on the way".to_owned());
            }
            samples.resize(audio.samples_interleaved(), 0.0);
            audio.copy_to_slice_interleaved(samples.as_mut_slice());
        }
        Ok(())
    }
}
