// Preloaded into a process, which then takes itself for a later release.
require('../../package.json').version = '99.0.0';
