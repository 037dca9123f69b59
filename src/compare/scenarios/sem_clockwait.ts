import { scenariosOf } from '../scenario.js';
import { countOf, semaphoreAt, taking } from '../steps/semaphores.js';
import { clockWaitScenarios } from '../steps/timed-locks.js';

export const scenarios = scenariosOf('sem_clockwait', [
  ...clockWaitScenarios((posix) => {
    const sem = semaphoreAt(posix, 1);
    return {
      obstacle: taking(sem),
      wait: (clock, deadline) => posix.sem_clockwait(sem, clock, deadline),
      state: () => countOf(posix, sem),
    };
  }, 0),
]);
