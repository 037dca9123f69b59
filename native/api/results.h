// What functions give beside their return value. The next call overwrites it.
// scripts/generate-types.mjs makes the TypeScript view from this text, so every field is a double.
#pragma once

typedef union {
  double value;  // of a function that has only one
  struct {
    double seconds, nanoseconds;
  } time;
  struct {
    double policy, priority;
  } sched;
  struct {
    double address, size;
  } stack;
  struct {
    double was_last, round;
  } arrival;
  struct {
    double pid, kernel_id, name_size;
  } holder;
  struct {
    double is_readable, has_readers, index, device, inode, descriptor;
  } lock;
  struct {
    double process_key, kernel_id, name_size, now, since;
  } waiter;
  struct {
    double on_lock, pause, is_first;
  } blocked;
  struct {
    double id, kind, parameter, was_added;
  } placed;
  struct {
    double size, attachments, routine, routine_serial, was_idle, attempts, claim, expiry;
  } message;
  struct {
    double size, claimed, capacity, closed;
  } channel;
  struct {
    double count, bytes, free_bytes, evictions, evicts;
  } map;
  struct {
    double running, isolated, keeping_alive, queued, idle, draining, has_failure;
  } pool;
  struct {
    double requests, referenced, handles, io;
  } loop;
} pt_results;
