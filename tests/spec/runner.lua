-- Runs busted inside build/whorl, so that the sanitised build runs the same tests.
package.path = "tests/spec/?.lua;" .. package.path
require "norms"
require "busted.runner" { standalone = false }
