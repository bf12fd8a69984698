id: jrc_detector
label: JRC Detector
category: '[JRC]'
flags: [show_id, python]

parameters:
- id: max_velocity
  label: Max Velocity (m/s)
  dtype: real
  default: '300'
- id: max_range
  label: Max Range (m)
  dtype: raw
  default: None
  hide: part
- id: n_sources
  label: Sources
  dtype: raw
  default: None
  category: MUSIC
  hide: part
- id: smoothing
  label: Smoothing
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: MUSIC
  hide: part
- id: subarray
  label: Subarray (antennas)
  dtype: raw
  default: None
  category: MUSIC
  hide: part
- id: glrt_pfa
  label: False Alarms per Test
  dtype: real
  default: 1e-4
  category: APES
  hide: part
- id: glrt_threshold
  label: Fixed Threshold
  dtype: raw
  default: None
  category: APES
  hide: part
- id: max_cfos
  label: CFOs per Angle
  dtype: int
  default: '6'
  category: APES
  hide: part
- id: cfo_step
  label: CFO Step (subcarriers)
  dtype: real
  default: '0.5'
  category: APES
  hide: part
- id: null_others
  label: Null Other Angles
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: APES
  hide: part
- id: beamspace
  label: Beamspace
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  category: APES
  hide: part
- id: loading
  label: Loading
  dtype: real
  default: '0.05'
  category: APES
  hide: part
- id: tap_margin
  label: Tap Margin (samples)
  dtype: int
  default: '16'
  category: APES
  hide: part
- id: fit_tolerance
  label: Fit Tolerance
  dtype: real
  default: '0.1'
  category: APES
  hide: part
- id: cfar
  label: Kind
  dtype: enum
  default: '''os'''
  options: ['''os''', '''ca''']
  option_labels:
  - Ordered statistic
  - Cell averaging
  category: CFAR
  hide: part
- id: cfar_pfa
  label: False Alarms per Cell
  dtype: real
  default: 1e-8
  category: CFAR
  hide: part
- id: cfar_guard
  label: Guard (cells)
  dtype: int
  default: '1'
  category: CFAR
  hide: part
- id: cfar_train
  label: Training (cells)
  dtype: int
  default: '4'
  category: CFAR
  hide: part
- id: taper
  label: Taper
  dtype: enum
  default: '''hann'''
  options: ['''hann''', '''hamming''', '''blackman''', '''none''']
  option_labels: [Hann, Hamming, Blackman, None]
  category: CFAR
  hide: part

value: ${ jrc.Detector(max_velocity=max_velocity, max_range=max_range, n_sources=n_sources, smoothing=smoothing,
  subarray=subarray, glrt_pfa=glrt_pfa, glrt_threshold=glrt_threshold, max_cfos=max_cfos, cfo_step=cfo_step, null_others=null_others,
  beamspace=beamspace, loading=loading, tap_margin=tap_margin, fit_tolerance=fit_tolerance, cfar=eval(cfar), cfar_pfa=cfar_pfa,
  cfar_guard=cfar_guard, cfar_train=cfar_train, taper=eval(taper)) }

asserts:
- ${ max_velocity > 0 }
- ${ 0 < glrt_pfa < 1 }
- ${ 0 < cfar_pfa < 1 }

templates:
  imports: from gnuradio import jrc
  var_make: |-
    self.${id} = ${id} = jrc.Detector(
        max_velocity=${max_velocity},
        max_range=${max_range},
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
  callbacks:
  - self.set_${id}(jrc.Detector(max_velocity=${max_velocity}, max_range=${max_range}, n_sources=${n_sources}, smoothing=${smoothing},
    subarray=${subarray}, glrt_pfa=${glrt_pfa}, glrt_threshold=${glrt_threshold}, max_cfos=${max_cfos}, cfo_step=${cfo_step},
    null_others=${null_others}, beamspace=${beamspace}, loading=${loading}, tap_margin=${tap_margin}, fit_tolerance=${fit_tolerance},
    cfar=${cfar}, cfar_pfa=${cfar_pfa}, cfar_guard=${cfar_guard}, cfar_train=${cfar_train}, taper=${taper}))

documentation: |
  The settings of the sensing blocks. Enter this block's ID as their Detector. All can change while running.

  Parameters:
      Max Range: None searches the whole prefix.
      Sources: None lets MUSIC count them.
      Smoothing: separates coherent sources, at the cost of aperture.
      Fixed Threshold: None derives it from the false-alarm probability. The paper uses 0.3.
      docs/configuration.md explains the others.

file_format: 1
