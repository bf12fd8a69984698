id: jrc_link_channel
label: Link Channel
category: '[JRC]'
flags: [python]

parameters:
- id: waveform
  label: Waveform
  dtype: raw
  default: waveform
  hide: part
- id: range
  label: Range (m)
  dtype: real
  default: '50'
- id: velocity
  label: Velocity (m/s)
  dtype: real
  default: '0'
- id: snr_db
  label: SNR per Subcarrier (dB)
  dtype: real
  default: '30'
- id: freq_offset
  label: Frequency Offset (Hz)
  dtype: real
  default: '0'
- id: noise
  label: Noise
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- label: tx
  domain: stream
  dtype: complex

outputs:
- label: rx
  domain: stream
  dtype: complex

asserts:
- ${ range >= 0 }
- ${ -200 <= snr_db <= 200 }
- ${ abs(freq_offset) <= waveform.samp_rate / 2 }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.link_channel(
        ${waveform},
        range=${range},
        velocity=${velocity},
        snr_db=${snr_db},
        freq_offset=${freq_offset},
        noise=${noise},
        seed=${seed})
  callbacks:
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'range', ${range})
  - jrc.change(self.${id}, 'velocity', ${velocity})
  - jrc.change(self.${id}, 'snr_db', ${snr_db})
  - jrc.change(self.${id}, 'freq_offset', ${freq_offset})
  - jrc.change(self.${id}, 'noise', ${noise})
  - jrc.change(self.${id}, 'seed', ${seed})

documentation: |
  Simulates the one-way path to a moving receiver, with its delay, Doppler shift and noise.

  Input:
      tx: OFDM of this waveform, which must start with the first sample of a symbol's prefix.

  Output:
      rx: what the receiver hears, without tags. It outlasts the input by the delay.

  Parameters:
      Range: at the first sample. It sets the delay, not the SNR.
      Velocity: positive when approaching. A receiver that reaches the transmitter recedes from then on.
      SNR per Subcarrier: the signal over the noise on each used subcarrier.
      Frequency Offset: by how much the transmitter's oscillator is above the receiver's.

file_format: 1
