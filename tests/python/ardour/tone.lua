ardour { ["type"] = "dsp", name = "Test tone", license = "MIT", author = "Panoply", description = "500 Hz on every channel" }

function dsp_ioconfig() return { { audio_in = -1, audio_out = -1 } } end

local step, phase = 0, 0

function dsp_init(rate) step = 2 * math.pi * 500 / rate end

function dsp_run(_, outputs, frames)
  local samples = {}
  for n = 1, frames do
    samples[n] = 0.25 * math.sin(phase)
    phase = phase + step
  end
  for _, output in ipairs(outputs) do output:set_table(samples, frames) end
end
