// Immutable bytes that any thread can read: routine sources, and short values.
#include "objects/blob.h"

#include <stdlib.h>
#include <string.h>

#include "objects/environment.h"

static void reclaim(pt_object *blob) { free(blob->detail); }
const pt_kind_ops pt_BLOB_ops = {.reclaim = reclaim};

pt_object *pt_blob_adopt(void *bytes, size_t size) {
  pt_object *blob = bytes ? pt_allocate(PT_KIND_BLOB, &pt_BLOB_ops) : NULL;
  if (!blob) {
    free(bytes);
    return NULL;
  }
  blob->state->blob_size = (uint32_t)size;
  blob->detail = bytes;
  return blob;
}

int shim_blob_new(int size) {
  return size < 0 ? 0 : pt_hand_over(pt_blob_adopt(malloc((size_t)size + 1), (size_t)size));
}

// Fills a piece of the blob from the scratch area.
void shim_blob_write(int id, int offset) {
  pt_object *blob = pt_find(id, PT_KIND_BLOB);
  size_t count = blob ? pt_piece_at(blob->state->blob_size, offset) : 0;
  if (count) memcpy((char *)blob->detail + offset, pt_bytes(), count);
}

// Copies a piece to the scratch area, and gives the size of the whole blob.
int shim_blob_read(int id, int offset) {
  pt_object *blob = pt_find(id, PT_KIND_BLOB);
  size_t count = blob ? pt_piece_at(blob->state->blob_size, offset) : 0;
  if (count) memcpy(pt_bytes(), (char *)blob->detail + offset, count);
  return blob ? (int)blob->state->blob_size : 0;
}
