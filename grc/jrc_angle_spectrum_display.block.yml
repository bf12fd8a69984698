id: jrc_angle_spectrum_display
label: Angle Spectrum Display
category: '[JRC]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Angles
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: spectrum

asserts:
- ${ len(title) < 200 }

templates:
  imports: |-
    from gnuradio import jrc
    from gnuradio.jrc import gui as jrc_gui
  make: |-
    jrc_gui.angle_spectrum_display(${title})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - jrc.change(self.${id}, 'title', ${title})

documentation: |
  Shows from which directions echoes come, by multiple signal classification (MUSIC) and by ordinary beamforming.
  The axis is the azimuth, or the elevation for an upright line of antennas.

  Input:
      spectrum: from MUSIC Angles, or angle_spectrum of JRC Radar.

file_format: 1
