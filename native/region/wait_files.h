// Lets other processes read this one's wait records, as files in the folders that hold its regions.
//
// A file is named after its process and a serial number, and never changes. It counts only while
// that process has its mark on the folder, so one that a killed process leaves behind means
// nothing. Whoever reads the folder next removes it.
#pragma once

#include <stdint.h>
#include <stdio.h>

// These fail silently, since a record that is missing can only hide a deadlock.
void pt_wait_file_write(uint64_t serial, const char *text, size_t size);
void pt_wait_file_remove(uint64_t serial);
// A number that changes when the set of other processes' files does.
uint32_t pt_wait_files_digest(void);
// Appends the records of other processes, each on a line.
void pt_wait_files_read(FILE *out);
// The same for any folder, without marking it or removing anything.
void pt_wait_files_inspect(const char *folder, FILE *out);
