// For node-ssdp, which uses this one function.
exports.each = require("async/each.js");
