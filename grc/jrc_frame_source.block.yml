id: jrc_frame_source
label: OFDM Frame Source
category: '[JRC]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: modulation
  label: Modulation
  dtype: enum
  default: '''qpsk'''
  options: ['''qpsk''', '''16qam''', '''64qam''', '''256qam''']
  option_labels: [QPSK, 16-QAM, 64-QAM, 256-QAM]
- id: guard_carriers
  label: Guard Carriers per Edge
  dtype: int
  default: '0'
  hide: part
- id: dc_carriers
  label: DC Carriers
  dtype: int
  default: '0'
  hide: part
- id: n_frames
  label: 'Frames (0: endless)'
  dtype: int
  default: '0'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

outputs:
- label: tx
  domain: stream
  dtype: complex

asserts:
- ${ guard_carriers >= 0 }
- ${ dc_carriers >= 0 }
- ${ 2 * guard_carriers + dc_carriers < waveform.fft_len }
- ${ n_frames >= 0 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.frame_source(
        ${waveform},
        modulation=${modulation},
        guard_carriers=${guard_carriers},
        dc_carriers=${dc_carriers},
        n_frames=${n_frames},
        seed=${seed})

documentation: |
  CP-OFDM frames of seeded random data.

  Output:
      tx: data symbols have unit mean power. The tag "frame_start" holds each frame's number.

  Parameters:
      Guard Carriers, DC Carriers: subcarriers left empty at each edge, and around DC.

file_format: 1
