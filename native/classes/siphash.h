// SipHash-1-3, by Aumasson and Bernstein. Without the seed, nobody can choose keys that collide.
#pragma once

#include <stdint.h>
#include <string.h>

static inline void pt_sip_mix(uint64_t *a, uint64_t *b, int bits) {
  *a += *b;
  *b = (*b << bits | *b >> (64 - bits)) ^ *a;
}

static inline void pt_sip_round(uint64_t v[4]) {
  pt_sip_mix(&v[0], &v[1], 13);
  v[0] = v[0] << 32 | v[0] >> 32;
  pt_sip_mix(&v[2], &v[3], 16);
  pt_sip_mix(&v[0], &v[3], 21);
  pt_sip_mix(&v[2], &v[1], 17);
  v[2] = v[2] << 32 | v[2] >> 32;
}

static inline uint64_t pt_siphash(const uint64_t seed[2], const char *bytes, uint32_t size) {
  uint64_t v[4] = {seed[0] ^ UINT64_C(0x736f6d6570736575), seed[1] ^ UINT64_C(0x646f72616e646f6d),
                   seed[0] ^ UINT64_C(0x6c7967656e657261), seed[1] ^ UINT64_C(0x7465646279746573)};
  for (uint32_t at = 0; at <= size; at += 8) {
    uint64_t word = (uint64_t)size << 56;
    if (size - at >= 8)
      memcpy(&word, bytes + at, 8);
    else
      for (uint32_t byte = at; byte < size; byte++)
        word |= (uint64_t)(unsigned char)bytes[byte] << 8 * (byte - at);
    v[3] ^= word;
    pt_sip_round(v);
    v[0] ^= word;
  }
  v[2] ^= 0xff;
  for (int round = 0; round < 3; round++) pt_sip_round(v);
  return v[0] ^ v[1] ^ v[2] ^ v[3];
}
