id: jrc_detector
label: JRC Detector
category: '[JRC]'
flags: [show_id, python]

parameters:
- id: path
  label: YAML File
  dtype: file_open
  hide: ${ 'none' if path else 'part' }
- id: max_velocity
  label: Max Velocity (m/s)
  dtype: real
  default: '300'
  hide: ${ 'all' if path else 'none' }
- id: max_range
  label: Max Range (m)
  dtype: raw
  default: None
  hide: ${ 'all' if path else 'part' }
- id: min_velocity
  label: Min Velocity (m/s)
  dtype: raw
  default: 'None'
  hide: ${ 'all' if path else 'part' }
- id: min_range
  label: Min Range (m)
  dtype: real
  default: '0'
  hide: ${ 'all' if path else 'part' }
- id: min_angle
  label: Min Angle (degrees)
  dtype: raw
  default: 'None'
  hide: ${ 'all' if path else 'part' }
- id: max_angle
  label: Max Angle (degrees)
  dtype: raw
  default: 'None'
  hide: ${ 'all' if path else 'part' }
- id: false_targets
  label: False Targets per Frame
  dtype: real
  default: '1e-4'
  category: Refiner
  hide: ${ 'all' if path else 'part' }
- id: max_targets
  label: Max Targets
  dtype: int
  default: '1000'
  category: Refiner
  hide: ${ 'all' if path else 'part' }
- id: remove_clutter
  label: Remove Clutter
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: Refiner
  hide: ${ 'all' if path else 'part' }
- id: proposals
  label: Proposals from APES
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: Refiner
  hide: ${ 'all' if path else 'part' }
- id: n_sources
  label: Sources
  dtype: raw
  default: None
  category: MUSIC
  hide: ${ 'all' if path else 'part' }
- id: smoothing
  label: Smoothing
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: MUSIC
  hide: ${ 'all' if path else 'part' }
- id: subarray
  label: Subarray (antennas)
  dtype: raw
  default: None
  category: MUSIC
  hide: ${ 'all' if path else 'part' }
- id: glrt_pfa
  label: False Alarms per Test
  dtype: real
  default: 1e-4
  category: APES
  hide: ${ 'all' if path else 'part' }
- id: glrt_threshold
  label: Fixed Threshold
  dtype: raw
  default: None
  category: APES
  hide: ${ 'all' if path else 'part' }
- id: max_cfos
  label: CFOs per Angle
  dtype: int
  default: '6'
  category: APES
  hide: ${ 'all' if path else 'part' }
- id: cfo_step
  label: CFO Step (subcarriers)
  dtype: real
  default: '0.5'
  category: APES
  hide: ${ 'all' if path else 'part' }
- id: null_others
  label: Null Other Angles
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: APES
  hide: ${ 'all' if path else 'part' }
- id: beamspace
  label: Beamspace
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: APES
  hide: ${ 'all' if path else 'part' }
- id: loading
  label: Loading
  dtype: real
  default: '0.05'
  category: APES
  hide: ${ 'all' if path else 'part' }
- id: tap_margin
  label: Tap Margin (samples)
  dtype: int
  default: '16'
  category: APES
  hide: ${ 'all' if path else 'part' }
- id: fit_tolerance
  label: Fit Tolerance
  dtype: real
  default: '0.1'
  category: APES
  hide: ${ 'all' if path else 'part' }
- id: cfar
  label: Kind
  dtype: enum
  default: '''os'''
  options: ['''os''', '''ca''']
  option_labels:
  - Ordered statistic
  - Cell averaging
  category: CFAR
  hide: ${ 'all' if path else 'part' }
- id: cfar_pfa
  label: False Alarms per Cell
  dtype: real
  default: 1e-8
  category: CFAR
  hide: ${ 'all' if path else 'part' }
- id: cfar_guard
  label: Guard (cells)
  dtype: int
  default: '1'
  category: CFAR
  hide: ${ 'all' if path else 'part' }
- id: cfar_train
  label: Training (cells)
  dtype: int
  default: '4'
  category: CFAR
  hide: ${ 'all' if path else 'part' }
- id: taper
  label: Taper
  dtype: enum
  default: '''hann'''
  options: ['''hann''', '''hamming''', '''blackman''', '''none''']
  option_labels: [Hann, Hamming, Blackman, None]
  category: CFAR
  hide: ${ 'all' if path else 'part' }

value: >-
  ${ jrc.load_scenario(path).detector if path else jrc.Detector(
  max_velocity=max_velocity,
  max_range=max_range,
  min_velocity=min_velocity,
  min_range=min_range,
  min_angle=min_angle,
  max_angle=max_angle,
  false_targets=false_targets,
  max_targets=max_targets,
  remove_clutter=remove_clutter,
  proposals=proposals,
  n_sources=n_sources,
  smoothing=smoothing,
  subarray=subarray,
  glrt_pfa=glrt_pfa,
  glrt_threshold=glrt_threshold,
  max_cfos=max_cfos,
  cfo_step=cfo_step,
  null_others=null_others,
  beamspace=beamspace,
  loading=loading,
  tap_margin=tap_margin,
  fit_tolerance=fit_tolerance,
  cfar=eval(cfar),
  cfar_pfa=cfar_pfa,
  cfar_guard=cfar_guard,
  cfar_train=cfar_train,
  taper=eval(taper)) }

asserts:
- ${ max_velocity > (0 if min_velocity is None else min_velocity) }
- ${ false_targets > 0 }
- ${ 0 < glrt_pfa < 1 }
- ${ 0 < cfar_pfa < 1 }

templates:
  imports: from gnuradio import jrc
  var_make: |-
    % if path():
    self.${id} = ${id} = jrc.load_scenario(${path}).detector
    % else:
    self.${id} = ${id} = jrc.Detector(
        max_velocity=${max_velocity},
        max_range=${max_range},
        min_velocity=${min_velocity},
        min_range=${min_range},
        min_angle=${min_angle},
        max_angle=${max_angle},
        false_targets=${false_targets},
        max_targets=${max_targets},
        remove_clutter=${remove_clutter},
        proposals=${proposals},
        n_sources=${n_sources},
        smoothing=${smoothing},
        subarray=${subarray},
        glrt_pfa=${glrt_pfa},
        glrt_threshold=${glrt_threshold},
        max_cfos=${max_cfos},
        cfo_step=${cfo_step},
        null_others=${null_others},
        beamspace=${beamspace},
        loading=${loading},
        tap_margin=${tap_margin},
        fit_tolerance=${fit_tolerance},
        cfar=${cfar},
        cfar_pfa=${cfar_pfa},
        cfar_guard=${cfar_guard},
        cfar_train=${cfar_train},
        taper=${taper})
    % endif
  callbacks:
  - >-
    self.set_${id}(getattr(jrc.load_scenario(${path}), 'detector') if ${path} else jrc.Detector(**{
    'max_velocity': ${max_velocity},
    'max_range': ${max_range},
    'min_velocity': ${min_velocity},
    'min_range': ${min_range},
    'min_angle': ${min_angle},
    'max_angle': ${max_angle},
    'false_targets': ${false_targets},
    'max_targets': ${max_targets},
    'remove_clutter': ${remove_clutter},
    'proposals': ${proposals},
    'n_sources': ${n_sources},
    'smoothing': ${smoothing},
    'subarray': ${subarray},
    'glrt_pfa': ${glrt_pfa},
    'glrt_threshold': ${glrt_threshold},
    'max_cfos': ${max_cfos},
    'cfo_step': ${cfo_step},
    'null_others': ${null_others},
    'beamspace': ${beamspace},
    'loading': ${loading},
    'tap_margin': ${tap_margin},
    'fit_tolerance': ${fit_tolerance},
    'cfar': ${cfar},
    'cfar_pfa': ${cfar_pfa},
    'cfar_guard': ${cfar_guard},
    'cfar_train': ${cfar_train},
    'taper': ${taper}}))

documentation: |
  The settings of the radar's blocks. Enter this block's ID as their Detector. The settings can change while the flowgraph runs.

  Parameters:
      YAML File: takes the section "detector" of a configuration file in place of the values. Give the full path.
      Max Range: None searches every delay within the cyclic prefix. Only the refiner can look farther.
      Max Targets: if there are more echoes, all are subtracted and the strongest are reported.
      Min Velocity: None is the negative of Max Velocity.
      Min Angle, Max Angle: azimuths, up to +-180 degrees for an array that sees all round, such as a ring. With both None, the refiner searches the transmit beam.
      Proposals from APES: JRC Radar runs the paper's steps before the refiner. This is read only at the start.
      Sources: the number of angles. With None it is estimated.
      Smoothing: separates coherent echoes, at the cost of angular resolution. It needs a uniform line of RX antennas.
      Fixed Threshold: None derives it from the false-alarm probability. The paper uses 0.3.
      docs/configuration.md explains the others, and docs/glossary.md the abbreviations.

file_format: 1
