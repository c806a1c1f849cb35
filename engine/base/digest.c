#include "base/digest.h"

#include <sodium.h>
#include <string.h>

bt_digest bt_digest_of(const void *data, size_t size) {
    bt_digest digest;
    crypto_generichash(digest.bytes, sizeof digest.bytes, data, size, NULL, 0);
    return digest;
}

void bt_digest_add(bt_digest *digest, const void *data, size_t size) {
    crypto_generichash_state state;
    crypto_generichash_init(&state, NULL, 0, sizeof digest->bytes);
    crypto_generichash_update(&state, digest->bytes, sizeof digest->bytes);
    crypto_generichash_update(&state, data, size);
    crypto_generichash_final(&state, digest->bytes, sizeof digest->bytes);
}

bool bt_digest_equal(const bt_digest *a, const bt_digest *b) {
    return memcmp(a->bytes, b->bytes, sizeof a->bytes) == 0;
}

char *bt_digest_hex(bt_arena *arena, const bt_digest *digest) {
    size_t size = 2 * sizeof digest->bytes + 1;
    return sodium_bin2hex(bt_arena_alloc(arena, size), size, digest->bytes, sizeof digest->bytes);
}

bool bt_digest_parse(const char *hex, bt_digest *digest) {
    size_t size = 0;
    return sodium_hex2bin(digest->bytes, sizeof digest->bytes, hex, strlen(hex), NULL, &size, NULL) == 0 &&
           size == sizeof digest->bytes;
}
