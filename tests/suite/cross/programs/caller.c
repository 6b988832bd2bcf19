/* Writes the listing of the Rust library that it is linked with. */
#include <stdio.h>

struct span {
    const char *bytes;
    size_t len;
};

const struct span *exported_listing(void);

int main(void) {
    const struct span *listing = exported_listing();
    FILE *file = fopen("listing", "wb");
    return fwrite(listing->bytes, 1, listing->len, file) != listing->len || fclose(file);
}
