id: jrc_target_channel
label: Target Channel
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
- id: targets
  label: Targets
  dtype: raw
  default: '[jrc.Target(range=70, velocity=100, angle=0, snr_db=10)]'
  hide: part
- id: noise
  label: Noise
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: ici
  label: ICI
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
- id: move_targets
  label: Targets Move On
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
- id: link
  label: Link Budget
  dtype: raw
  default: jrc.LinkBudget()
  hide: part
- id: impairments
  label: Impairments
  dtype: raw
  default: 'jrc.Impairments()'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: ego
  label: Radar's Motion
  dtype: raw
  default: jrc.Ego()
  hide: part
- id: period
  label: Frame Period (s)
  dtype: raw
  default: None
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
- domain: message
  id: targets
  optional: true

outputs:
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
- domain: message
  id: truth
  optional: true

asserts:
- ${ all(isinstance(target, (jrc.Target, jrc.SceneObject, jrc.Clutter, jrc.PathTable)) for target in targets) }
- ${ isinstance(ego, (jrc.Ego, type(None))) }
- ${ period is None or round(period * waveform.samp_rate) >= waveform.frame_len }

templates:
  imports: from gnuradio import jrc
  make: |-
    jrc.target_channel(
        ${waveform},
        ${array},
        ${targets},
        noise=${noise},
        ici=${ici},
        move_targets=${move_targets},
        link=${link},
        impairments=${impairments},
        seed=${seed},
        ego=${ego},
        period=${period})
  callbacks:
  - jrc.change(self.${id}, 'waveform', ${waveform})
  - jrc.change(self.${id}, 'array', ${array})
  - jrc.change(self.${id}, 'targets', ${targets})
  - jrc.change(self.${id}, 'noise', ${noise})
  - jrc.change(self.${id}, 'ici', ${ici})
  - jrc.change(self.${id}, 'move_targets', ${move_targets})
  - jrc.change(self.${id}, 'link', ${link})
  - jrc.change(self.${id}, 'impairments', ${impairments})
  - jrc.change(self.${id}, 'seed', ${seed})
  - jrc.change(self.${id}, 'ego', ${ego})
  - jrc.change(self.${id}, 'period', ${period})

documentation: |
  Simulates the echoes of moving targets and of static clutter on the receive array, with noise.

  Input:
      tx: OFDM of this waveform, which must start with the first sample of a symbol's prefix. With TX Positions in the array, each TX element has a port.
      targets: a vector of dictionaries with a target's fields replaces the scene at the next frame.

  Output:
      rx: one stream per antenna, aligned with tx.
      truth: a dictionary for each frame, with the keys frame, time_s and targets.

  Parameters:
      Targets: a list of jrc.Target(range, velocity, angle, snr_db or rcs), in m, m/s (approaching), degrees, dB and m^2.
          snr_db is the input SNR, on one subcarrier and antenna before the transmit beam's gain. The radar reports the
          integrated SNR, which is higher by jrc.integration_gain_db(waveform, array, angle).
          A target may also have an elevation, in degrees.
          It may also hold jrc.SceneObject(kind='car', position=(x, y), velocity=(vx, vy)), with the kinds point, car, lorry,
          cyclist, pedestrian and drone and an optional height, and jrc.Clutter(kind='rail', points=[(x, y), ...]), with the kinds rail and wall.
          jrc.PathTable('paths.csv') adds the echoes in a table of paths, such as a ray tracer's.
          jrc.load_scenario(path).scene gives those of a YAML file.
      ICI: No holds each echo's phase still during a symbol, so that there is no inter-carrier interference (ICI).
      Targets Move On: No puts the scene back where it began when a frame starts.
      Link Budget: jrc.LinkBudget(tx_power_dbm, antenna_gain_dbi, noise_figure_db), for targets with an rcs.
      Impairments: jrc.Impairments(...) of a real radio, or jrc.Impairments.typical().
      Radar's Motion: jrc.Ego(position, velocity or waypoints, heading, height), among the objects and the clutter.
      Frame Period: the scene's time from one frame's start to the next. The streams hold only the frames. None leaves no pause.
      RX Ports: One for all carries every antenna on one wire, which stays when their number changes. Choose it at both ends.

  All but the waveform, the seed and the numbers of ports can change while running.

file_format: 1
