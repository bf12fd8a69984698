id: jrc_usrp
label: JRC USRP
category: '[JRC]'
flags: [python, throttle]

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
- id: args
  label: Device Arguments
  dtype: string
- id: freq
  label: Tuned Frequency (Hz)
  dtype: raw
  default: None
- id: tx_gain
  label: TX Gain (dB)
  dtype: raw
  default: None
- id: rx_gain
  label: RX Gain (dB)
  dtype: real
  default: '20'
- id: period
  label: Burst Period (s)
  dtype: raw
  default: None
- id: start_delay
  label: Start Delay (s)
  dtype: real
  default: '0.5'
  hide: part
- id: tx_channel
  label: TX Channel
  dtype: int
  default: '0'
  hide: part
- id: tx_antenna
  label: TX Antenna
  dtype: string
  hide: part
- id: rx_antenna
  label: RX Antenna
  dtype: string
  hide: part
- id: rx_subdev
  label: RX Subdevices
  dtype: string
  hide: part
- id: clock_source
  label: Clock Source
  dtype: string
  hide: part
- id: rx_lo_source
  label: RX LO Source
  dtype: string
  hide: part
- id: rx_lo_export
  label: RX LO Export Channel
  dtype: raw
  default: None
  hide: part
- id: calibration
  label: Calibration File
  dtype: file_open
- id: remeasure
  label: Remeasure
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: n_frames
  label: Frames (0 is endless)
  dtype: int
  default: '0'
  hide: part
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

outputs:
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

asserts:
- ${ freq is not None and tx_gain is not None }
- ${ period is None or period > waveform.frame_time }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.usrp(
        ${waveform},
        ${array},
        jrc.Radio(
            args=${args},
            freq=${freq},
            tx_gain=${tx_gain},
            rx_gain=${rx_gain},
            period=${period},
            start_delay=${start_delay},
            tx_channel=${tx_channel},
            tx_antenna=${tx_antenna},
            rx_antenna=${rx_antenna},
            rx_subdev=${rx_subdev},
            clock_source=${clock_source},
            rx_lo_source=${rx_lo_source},
            rx_lo_export=${rx_lo_export}),
        calibration=${calibration},
        remeasure=${remeasure},
        n_frames=${n_frames})
  callbacks:
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'array', ${array})
  - jrc.change(self.${id}, 'args', ${args})
  - jrc.change(self.${id}, 'freq', ${freq})
  - jrc.change(self.${id}, 'tx_gain', ${tx_gain})
  - jrc.change(self.${id}, 'rx_gain', ${rx_gain})
  - jrc.change(self.${id}, 'period', ${period})
  - jrc.change(self.${id}, 'start_delay', ${start_delay})
  - jrc.change(self.${id}, 'tx_channel', ${tx_channel})
  - jrc.change(self.${id}, 'tx_antenna', ${tx_antenna})
  - jrc.change(self.${id}, 'rx_antenna', ${rx_antenna})
  - jrc.change(self.${id}, 'rx_subdev', ${rx_subdev})
  - jrc.change(self.${id}, 'clock_source', ${clock_source})
  - jrc.change(self.${id}, 'rx_lo_source', ${rx_lo_source})
  - jrc.change(self.${id}, 'rx_lo_export', ${rx_lo_export})
  - jrc.change(self.${id}, 'calibration', ${calibration})
  - jrc.change(self.${id}, 'remeasure', ${remeasure})
  - jrc.change(self.${id}, 'n_frames', ${n_frames})

documentation: |
  Transmits and receives with a USRP, and gives the radar aligned and calibrated frames.
  Only the virtual USRP has been tried. docs/hardware.md explains the wiring and the calibration.

  Input:
      tx: the frames to send, at any scale. An array with TX positions has an input for each.

  Output:
      tx, rx: the reference and each antenna, as whole frames. Set Live Input on the block that takes them.

  Parameters:
      Device Arguments: UHD's, or "virtual,targets=range:velocity:angle:snr_db/...".
      Tuned Frequency, TX Gain: nothing is sent until both are given. Behind a converter, the frequency is not the carrier.
      TX Gain, RX Gain: they may change while the flowgraph runs, and act between two frames.
      TX Channel: sends the first stream. Further streams take the channels after it.
      RX Antenna, RX LO Source: one name for all channels, or one for each with spaces between.
      Burst Period: None streams continuously.
      Calibration File: what jrc calibrate wrote.
      Remeasure: finds the delay and the phases from the strongest static echo, and follows it.
      RX Ports: One for all carries every antenna on one wire, which stays when their number changes. Choose it at both ends.

file_format: 1
