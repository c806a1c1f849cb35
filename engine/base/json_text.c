/* From the bytes of a file, as people save it, to a JSON value. */
#include <string.h>

#include "base/json.h"

#define CODE_PAGE "ISO-8859-1" /* stands for any: a file does not say which it is in */

static const char *marked_encoding(const char *text, size_t size) {
    const unsigned char *b = (const unsigned char *)text;
    if (size >= 4 && (memcmp(b, "\xFF\xFE\0\0", 4) == 0 || memcmp(b, "\0\0\xFE\xFF", 4) == 0))
        return "UTF-32";
    if (size >= 2 && ((b[0] == 0xFF && b[1] == 0xFE) || (b[0] == 0xFE && b[1] == 0xFF)))
        return "UTF-16";
    /* JSON starts with an ASCII character, so a zero byte next to it gives UTF-16 away. */
    if (size >= 2 && !b[0] != !b[1])
        return b[0] ? "UTF-16LE" : "UTF-16BE";
    return g_utf8_validate(text, (gssize)size, NULL) ? "UTF-8" : CODE_PAGE;
}

static char *end_of_string(char *quote) {
    char *at = quote + 1;
    while (*at && *at != '"')
        at += at[0] == '\\' && at[1] ? 2 : 1;
    return *at ? at + 1 : at;
}

/* `at` itself if no complete comment starts there. */
static char *end_of_comment(char *at) {
    if (at[0] == '/' && at[1] == '/')
        return at + strcspn(at, "\r\n");
    char *close = at[0] == '/' && at[1] == '*' ? strstr(at + 2, "*/") : NULL;
    return close ? close + 2 : at;
}

/* Comments and trailing commas become spaces, so that positions in errors stay right. */
static void blank_extras(char *at) {
    char *comma = NULL, last = '[';
    while (*at) {
        char *end = end_of_comment(at);
        if (end > at || g_ascii_isspace(*at)) {
            for (end = MAX(end, at + 1); at < end; at++)
                *at = *at == '\n' ? '\n' : ' ';
            continue;
        }
        if (comma && (*at == ']' || *at == '}'))
            *comma = ' ';
        comma = *at == ',' && !strchr("[{,", last) ? at : NULL;
        last = *at;
        at = *at == '"' ? end_of_string(at) : at + 1;
    }
}

static void release(void *value) {
    json_decref(value);
}

bool bt_json_parse(bt_arena *arena, const char *bytes, size_t size, json_t **value, bt_status *status) {
    const char *encoding = marked_encoding(bytes, size);
    gsize length = 0;
    g_autofree char *text = g_convert(bytes, (gssize)size, "UTF-8", encoding, NULL, &length, NULL);
    if (!text || strlen(text) != length)
        return BT_FAIL(status, BT_INVALID_MODEL, "this is not a text file; save it as JSON in UTF-8");
    char *start = g_str_has_prefix(text, "\xEF\xBB\xBF") ? text + 3 : text;
    blank_extras(start);
    int line = 1;
    for (const char *at = start; g_str_equal(encoding, CODE_PAGE) && *at; line += *at++ == '\n')
        if ((unsigned char)*at > 127)
            return BT_FAIL(status, BT_INVALID_MODEL,
                           "line %d has letters in an unknown encoding; save the file as UTF-8", line);
    json_error_t error;
    *value =
        bt_arena_adopt(arena, json_loads(start, JSON_REJECT_DUPLICATES | JSON_DECODE_INT_AS_REAL, &error), release);
    return *value || BT_FAIL(status, BT_INVALID_MODEL, "line %d, column %d: %s", error.line, error.column, error.text);
}
