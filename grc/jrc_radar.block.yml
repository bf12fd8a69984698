id: jrc_radar
label: JRC Radar
category: '[JRC]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: array
  label: Array
  dtype: raw
  default: array
  hide: part
- id: detector
  label: Detector
  dtype: raw
  default: jrc.Detector()
  hide: part
- id: method
  label: Method
  dtype: enum
  default: '''refined'''
  options: ['''refined''', '''apes''', '''fft''']
  option_labels: [Refined, APES, 2-D FFT]
- id: live
  label: Live Input
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: bundle
  label: RX Ports
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [One per antenna, One for all]
  hide: part

inputs:
- label: tx
  domain: stream
  dtype: complex
  multiplicity: ${ array.n_streams }
- label: rx
  domain: stream
  dtype: complex
  multiplicity: ${ 1 if bundle == 'True' else array.n_rx }
  hide: ${ bundle == 'True' }
- id: antennas
  label: rx
  domain: jrc_antennas
  dtype: complex
  vlen: ${ array.n_rx }
  optional: ${ bundle != 'True' }
  hide: ${ bundle != 'True' }

outputs:
- domain: message
  id: detections
  optional: true
- domain: message
  id: angle_spectrum
  optional: true
- domain: message
  id: cfo_spectrum
  optional: true
- domain: message
  id: frames
  optional: true

asserts:
- ${ detector.check(waveform, array) is None }
- ${ 'apes' not in method or array.n_streams == 1 }

templates:
  imports: from gnuradio import jrc
  make: jrc.radar(${waveform}, ${array}, ${detector}, method=${method}, live=${live})
  callbacks:
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'array', ${array})
  - jrc.change(self.${id}, 'detector', ${detector})
  - jrc.change(self.${id}, 'live', ${live})

documentation: |
  A whole radar in one block: it cuts the streams into frames, and finds the targets in each.

  Input:
      tx, rx: each transmitted stream and each antenna, aligned. The first frame starts at sample 0.

  Output:
      detections: a dictionary for each frame, even if it has no detection. docs/blocks.md lists its keys.
      angle_spectrum, cfo_spectrum: the spectra of MUSIC Angles and APES-GLRT-OMP, where the chain has them.
      frames: with all results, for Range-Velocity Map or a stage of your own.

  Parameters:
      Method: the refiner is the most sensitive. APES is the paper's method, and needs a single TX stream. The 2-D FFT is the usual radar.
      Live Input: choose Yes behind a radio. If the radar cannot keep up, Yes drops whole frames and counts them, and No waits.
      RX Ports: One for all carries every antenna on one wire, which stays when their number changes. Choose it at both ends.

file_format: 1
