#!/usr/bin/env node
// This folder is CommonJS, so that a quick start does without Node's loader of ES modules.
const { join } = require("node:path");
const { quickCommands, quickStart } = require("./quick-start.js");

const [, , command] = process.argv;
if (quickCommands.has(command)) quickStart(quickCommands.get(command), join(__dirname, "../dist"));
else import("../dist/main.js");
