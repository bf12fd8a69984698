id: jrc_birds_eye_view
label: Bird's-Eye View
category: '[JRC]'
flags: [python, need_qt_gui]

parameters:
- id: title
  label: Title
  dtype: string
  default: Bird's-eye view
- id: max_range
  label: Max Range (m)
  dtype: real
  default: '150'
  hide: part
- id: trail
  label: Trail (pictures)
  dtype: int
  default: '20'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: detections
- domain: message
  id: truth
  optional: true
- domain: message
  id: tracks
  optional: true

asserts:
- ${ max_range > 0 }
- ${ 0 <= trail <= 1000 }

templates:
  imports: |-
    from gnuradio import jrc
    from gnuradio.jrc import gui as jrc_gui
  make: |-
    jrc_gui.birds_eye_view(${title}, max_range=${max_range}, trail=${trail})
    ${gui_hint() % ('self.%s.widget' % id)}
  callbacks:
  - jrc.change(self.${id}, 'title', ${title})
  - jrc.change(self.${id}, 'max_range', ${max_range})
  - jrc.change(self.${id}, 'trail', ${trail})

documentation: |
  Shows the detections and tracks from above, and also behind the radar once anything has been there.
  An echo with an elevation lies at its place on the ground. Without an azimuth, it lies straight ahead.

  Input:
      detections: from JRC Radar, Refiner, Delay-Doppler CFAR or 2-D FFT Baseline.
      truth: from Target Channel, when simulating.
      tracks: from a Tracker. Each has its number, its height if that is measured, and an arrow to where it will be in half a second.

  Parameters:
      Trail: how many earlier pictures fade behind the newest.

file_format: 1
