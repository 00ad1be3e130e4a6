-- whorl.camera

local options = require "whorl.core.options"

require "whorl.camera.figure"

return {
  camera = options.merge(
    require("whorl.camera.calibrate").public,
    (require "whorl.camera.disparity"),
    require("whorl.camera.files").public,
    require("whorl.camera.foreign").public,
    (require "whorl.camera.openptv"),
    require("whorl.camera.plate").public,
    (require "whorl.camera.stereo"),
    require("whorl.camera.survey").public,
    require("whorl.camera.target").public,
    require("whorl.camera.world").public
  ),
}
