import { defineRoutine } from 'posix-threads';

const slowly = (n: number): number => (n < 2 ? n : slowly(n - 1) + slowly(n - 2));

/** It takes microseconds for 20, and years for 90. */
export const fibonacci = defineRoutine(import.meta.url, (n: number) => slowly(n));
