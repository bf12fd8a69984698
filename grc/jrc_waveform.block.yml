id: jrc_waveform
label: JRC Waveform
category: '[JRC]'
flags: [show_id, python]

parameters:
- id: center_freq
  label: Carrier (Hz)
  dtype: real
  default: 60e9
- id: samp_rate
  label: Sample Rate (Hz)
  dtype: real
  default: 50e6
- id: fft_len
  label: FFT Length
  dtype: int
  default: '2048'
- id: cp_len
  label: Prefix (samples)
  dtype: int
  default: '512'
- id: n_symbols
  label: Symbols per Frame
  dtype: int
  default: '64'

value: ${ jrc.Waveform(center_freq=center_freq, samp_rate=samp_rate, fft_len=fft_len, cp_len=cp_len, n_symbols=n_symbols)
  }

asserts:
- ${ center_freq > 0 }
- ${ samp_rate > 0 }
- ${ fft_len >= 2 }
- ${ 0 <= cp_len <= fft_len }
- ${ n_symbols >= 1 }

templates:
  imports: from gnuradio import jrc
  var_make: |-
    self.${id} = ${id} = jrc.Waveform(
        center_freq=${center_freq},
        samp_rate=${samp_rate},
        fft_len=${fft_len},
        cp_len=${cp_len},
        n_symbols=${n_symbols})

documentation: |
  The CP-OFDM frame, set once for all blocks. Give this block the ID "waveform".

  Parameters:
      Carrier: the frequency on the air, after any converter.
      Prefix: the radar sees as far as an echo that is this late.

file_format: 1
