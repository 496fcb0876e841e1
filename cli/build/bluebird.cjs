// For node-ssdp, which loads all of bluebird for one plain promise.
module.exports = Promise;
