const { Mutex } = require('posix-threads/native');

new Mutex().lock().unlock();
