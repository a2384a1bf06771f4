#!/usr/bin/env node
require('../dist/bin/main.js').main(process.argv.slice(2));
