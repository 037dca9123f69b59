#include "region/wait_files.h"

#include "objects/environment.h"
#include "region/directory.h"
#include "region/file.h"

#if PT_HAS_REGIONS
#include <dirent.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define NAME_FORMAT "posix-threads-waiting.%" PRIu64 ".%" PRIu64
enum { NAME_SIZE = 80, MOST_FILE_SIZE = 1 << 20 };

// Anybody may write to /dev/shm, and a record names locks. So until this process opens a region
// that other users may use too, its records are private, and those of other users are ignored.
static _Atomic bool shares_with_other_users;
// Kept for the handler that runs at exit, where there is no pt_self.
static _Atomic uint64_t own_key;

void shim_wait_files_share(void) { shares_with_other_users = true; }

void pt_wait_file_write(uint64_t serial, const char *text, size_t size) {
  char name[NAME_SIZE];
  own_key = pt_identity_process_key(pt_self->identity);
  snprintf(name, sizeof name, NAME_FORMAT, (uint64_t)own_key, serial);
  for (pt_folder *folder = pt_folder_next(NULL); folder; folder = pt_folder_next(folder)) {
    int directory = pt_folder_descriptor(folder);
    // A dead process with the same key may have left a file of this name.
    unlinkat(directory, name, 0);
    int file = openat(directory, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0) continue;
    if (shares_with_other_users) fchmod(file, 0644);
    if (write(file, text, size) != (ssize_t)size) unlinkat(directory, name, 0);
    close(file);
  }
}

void pt_wait_file_remove(uint64_t serial) {
  char name[NAME_SIZE];
  snprintf(name, sizeof name, NAME_FORMAT, (uint64_t)own_key, serial);
  for (pt_folder *folder = pt_folder_next(NULL); folder; folder = pt_folder_next(folder))
    unlinkat(pt_folder_descriptor(folder), name, 0);
}

static bool is_marked(int directory, uint64_t key) {
  return pt_file_find_lock(directory, (int64_t)key, 1, &(struct flock){0}) > 0;
}

typedef enum { TIDY, LOOK_ONLY } manner;

static void copy_file(int directory, const char *name, manner how, FILE *out) {
  int file = openat(directory, name, O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
  struct stat found;
  if (file < 0) return;
  bool is_usable = fstat(file, &found) == 0 && S_ISREG(found.st_mode) &&
                   found.st_size <= MOST_FILE_SIZE &&
                   (how == LOOK_ONLY || shares_with_other_users || found.st_uid == geteuid() ||
                    found.st_uid == 0);
  char piece[4096];
  ssize_t size, left = is_usable ? found.st_size : 0;
  for (; left > 0 && (size = read(file, piece, sizeof piece)) > 0; left -= size)
    fwrite(piece, 1, (size_t)size, out);
  fputc('\n', out);
  close(file);
}

// Copies each live file to `out`, unless that is NULL. Gives a digest of their names and sizes.
static uint32_t visit(int base, const char *path, manner how, FILE *out) {
  int directory = openat(base, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  DIR *listing = directory < 0 ? NULL : fdopendir(directory);
  if (!listing) {
    if (directory >= 0) close(directory);
    return 0;
  }
  uint32_t digest = 0;
  for (struct dirent *entry; (entry = readdir(listing));) {
    const char *name = entry->d_name;
    uint64_t key, serial;
    struct stat found;
    if (name[0] != 'p') continue;
    if (how == TIDY && sscanf(name, PT_DRAFT_FORMAT, &key, &serial) == 2 &&
        !is_marked(directory, key)) {
      unlinkat(directory, name, 0);
    }
    if (sscanf(name, NAME_FORMAT, &key, &serial) != 2) continue;
    if (how == TIDY && key == pt_identity_process_key(pt_self->identity)) continue;
    if (!is_marked(directory, key)) {
      if (how == TIDY) unlinkat(directory, name, 0);
    } else if (out) {
      copy_file(directory, name, how, out);
    } else if (fstatat(directory, name, &found, AT_SYMLINK_NOFOLLOW) == 0) {
      digest += pt_checksum(name, strlen(name)) + (uint32_t)found.st_size;
    }
  }
  closedir(listing);
  return digest;
}

static uint32_t visit_own_folders(FILE *out) {
  uint32_t digest = 0;
  for (pt_folder *folder = pt_folder_next(NULL); folder; folder = pt_folder_next(folder))
    digest += visit(pt_folder_descriptor(folder), ".", TIDY, out);
  return digest;
}

uint32_t pt_wait_files_digest(void) { return visit_own_folders(NULL); }
void pt_wait_files_read(FILE *out) { visit_own_folders(out); }
void pt_wait_files_inspect(const char *folder, FILE *out) {
  visit(AT_FDCWD, folder, LOOK_ONLY, out);
}

// Removes what killed processes have left in the folder whose path is in the scratch area.
void shim_wait_files_sweep(void) { visit(AT_FDCWD, pt_bytes(), TIDY, NULL); }

#else
void shim_wait_files_share(void) {}
void shim_wait_files_sweep(void) {}
void pt_wait_file_write(PT_UNUSED uint64_t serial, PT_UNUSED const char *text,
                        PT_UNUSED size_t size) {}
void pt_wait_file_remove(PT_UNUSED uint64_t serial) {}
uint32_t pt_wait_files_digest(void) { return 0; }
void pt_wait_files_read(PT_UNUSED FILE *out) {}
void pt_wait_files_inspect(PT_UNUSED const char *folder, PT_UNUSED FILE *out) {}
#endif
