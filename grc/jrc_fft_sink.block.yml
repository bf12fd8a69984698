id: jrc_fft_sink
label: 2-D FFT Baseline
category: '[JRC]'
flags: [python]

parameters:
- id: detector
  label: Detector
  dtype: raw
  default: jrc.Detector()
  hide: part

inputs:
- domain: message
  id: frames

outputs:
- domain: message
  id: detections
  optional: true
- domain: message
  id: frames
  optional: true

asserts:
- ${ isinstance(detector, jrc.Detector) }

templates:
  imports: from gnuradio import jrc
  make: jrc.fft_sink(${detector})
  callbacks:
  - jrc.change(self.${id}, 'detector', ${detector})

documentation: |
  The usual OFDM radar, for comparison. It ignores inter-carrier interference, and its velocities are folded:
  those that differ by a whole turn of phase from symbol to symbol look alike.

  Input:
      frames: from MUSIC Angles.

  Output:
      detections: a dictionary for each frame, even if it has no detection. docs/blocks.md lists its keys.
      frames: with the detections added.

  Parameters:
      Detector: a JRC Detector; its Max Range applies, and its settings for the constant false-alarm rate (CFAR).

file_format: 1
