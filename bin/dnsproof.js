#!/usr/bin/env node
require('../dist/bin/start.cjs').main(process.argv.slice(2));
