require('synckit').runAsWorker(async (n) => n + 1);
