/* Answers each input on stdin, which is its length in bytes and then the bytes, in the same form.
 * Every buffer has just the size that the header asks for, so that the sanitizer sees any more. */
#include <stdio.h>
#include <stdlib.h>

#include "dut_model.h"

int main(void)
{
    uint32_t bytes;

    while (fread(&bytes, sizeof bytes, 1, stdin)) {
        const size_t words = (bytes + sizeof(BUS) - 1) / sizeof(BUS);
        const size_t problems = RADIO && words ? (words - 1) / DUT_MODEL_WORDS_IN + 1 : 1;
        BUS *given = (BUS *)calloc(words, sizeof(BUS));
        BUS *answer = (BUS *)malloc(problems * DUT_MODEL_WORDS_OUT * sizeof(BUS));

        if (fread(given, 1, bytes, stdin) != bytes)
            return 1;
        for (size_t n = bytes; n % sizeof(BUS); n++)
            ((unsigned char *)given)[n] = 0xff;
        bytes = dut_model(given, RADIO ? bytes : (uint32_t)words, answer) * (uint32_t)sizeof(BUS);
        fwrite(&bytes, sizeof bytes, 1, stdout);
        fwrite(answer, 1, bytes, stdout);
        free(given);
        free(answer);
    }
    return 0;
}
