//! FLAC and AIFF, through Symphonia.

use std::fs::File;

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::probe::Hint;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::MediaSourceStream;

use super::{Decoder, Info};
use crate::{Result, file};

struct Packets {
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
}

fn describe(error: Error) -> String {
    match error {
        Error::IoError(error) => file::describe(error),
        error => format!("it is damaged, or of a kind that is not read ({error})"),
    }
}

pub fn open(file: File) -> Result<(Info, Box<dyn Decoder>)> {
    let stream = MediaSourceStream::new(Box::new(file), Default::default());
    let probe = symphonia::default::get_probe();
    let format =
        probe.probe(&Hint::new(), stream, Default::default(), Default::default()).map_err(describe)?;
    let track = format.default_track(TrackType::Audio).ok_or("it has no audio")?;
    let codec = track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or("it has no audio")?;
    let channels = codec.channels.as_ref().map_or(0, |channels| channels.count());
    let info = Info { rate: codec.sample_rate.unwrap_or(0).into(), channels, frames: track.num_frames };
    let decoder =
        symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default()).map_err(describe)?;
    Ok((info, Box::new(Packets { format, decoder })))
}

impl Decoder for Packets {
    fn next(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        samples.clear();
        if let Some(packet) = self.format.next_packet().map_err(describe)? {
            let audio = self.decoder.decode(&packet).map_err(describe)?;
            samples.resize(audio.samples_interleaved(), 0.0);
            audio.copy_to_slice_interleaved(samples);
        }
        Ok(())
    }
}
