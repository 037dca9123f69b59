import { Mutex } from 'posix-threads/native';

new Mutex().lock().unlock();
