-- Runs busted inside build/whorl, so that the sanitised build runs the same tests.
package.path = "tests/spec/?.lua;" .. package.path
require "norms"
if not package.searchpath("busted.runner", package.path) then return require "plain_runner" end
require "busted.runner" { standalone = false }
