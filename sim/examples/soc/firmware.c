/* Sends a slot to the precoder by DMA, and prints the answers with each user's rate.
 * First comes a transfer that is cut short. The whole slot is more than the engines can move at once,
 * so it then goes in several. No C library is linked. */
#include <generated/csr.h>
#include <generated/soc.h>

#include "precoder.h"
#include "slot.h" /* `slot`: what a channel estimator and a scheduler would have left in memory */

#define PROBLEMS (sizeof slot / sizeof *slot)
#define PER_TRANSFER PRECODER_PER_TRANSFER(DMA_LENGTH_BITS)
#define END_OF_RUN 4 /* the character at which the simulation stops */

_Static_assert(DMA_LENGTH_BITS >= PRECODER_LENGTH_BITS, "the engines cannot move even one problem");

PRECODER_ALIGNED static uint32_t problems[PROBLEMS][PRECODER_WORDS_IN];
PRECODER_ALIGNED static uint32_t answers[PER_TRANSFER][PRECODER_WORDS_OUT];

static void put(char c)
{
    while (uart_txfull_read())
        ;
    uart_rxtx_write((uint32_t)c);
}

static void print(const char *text)
{
    while (*text)
        put(*text++);
}

static void print_digits(uint32_t value)
{
    if (value >= 10)
        print_digits(value / 10);
    put((char)('0' + value % 10));
}

static void print_number(int32_t value)
{
    print(value < 0 ? " -" : " ");
    print_digits(value < 0 ? -(uint32_t)value : (uint32_t)value);
}

static uint32_t cycles(void)
{
    timer0_uptime_latch_write(1);
    return (uint32_t)timer0_uptime_cycles_read();
}

/* One transfer each way. Returns the number of answers, since the core's tlast ends the second. */
static size_t exchange(size_t first, size_t bytes)
{
    __asm__ volatile("" ::: "memory"); /* the data cache writes through, so this is enough */
    precoder_receive_base_write((uintptr_t)answers);
    precoder_receive_length_write(sizeof answers);
    precoder_receive_enable_write(1);
    precoder_send_base_write((uintptr_t)problems[first]);
    precoder_send_length_write(bytes);
    precoder_send_enable_write(1);
    while (!precoder_receive_done_read() || !precoder_send_done_read())
        ;
    const size_t words = precoder_receive_offset_read();
    precoder_send_enable_write(0);
    precoder_receive_enable_write(0);
    flush_cpu_dcache();
    __asm__ volatile("" ::: "memory");
    return words / PRECODER_WORDS_OUT;
}

static void report(const char *name, size_t first, size_t bytes)
{
    const uint32_t start = cycles();
    const size_t count = exchange(first, bytes);
    const uint32_t spent = cycles() - start;

    print(name);
    print_number((int32_t)first);
    print_number((int32_t)bytes);
    print_number((int32_t)spent);
    for (size_t i = 0; i < count; i++) {
        precoder_answer answer;
        int32_t user_rates[PRECODER_USERS];

        precoder_unpack(answers[i], &answer);
        precoder_user_rates(slot + first + i, &answer, user_rates);
        print("\nanswer");
        print_number((int32_t)answer.tag);
        print_number(answer.status);
        print_number(answer.iterations);
        for (size_t n = 0; n < PRECODER_ANTENNAS; n++)
            for (size_t s = 0; s < PRECODER_STREAMS; s++) {
                print_number(answer.precoders[n][s][0]);
                print_number(answer.precoders[n][s][1]);
            }
        for (size_t s = 0; s < PRECODER_STREAMS; s++)
            print_number(answer.rates[s]);
        for (size_t k = 0; k < PRECODER_USERS; k++)
            print_number(user_rates[k]);
    }
    print("\n");
}

int main(void)
{
    if (precoder_identity_read() == PRECODER_IDENTITY) {
        precoder_pack_split(problems[0], slot, PROBLEMS, PER_TRANSFER);
        report("short", 0, 3 * PRECODER_BYTES_IN - PRECODER_BUS_BYTES);
        for (size_t first = 0; first < PROBLEMS; first += PER_TRANSFER) {
            const size_t count = PROBLEMS - first < PER_TRANSFER ? PROBLEMS - first : PER_TRANSFER;
            report("whole", first, count * PRECODER_BYTES_IN);
        }
    } else {
        print("precoder.h does not belong to this bitstream\n");
    }
    put(END_OF_RUN);
    for (;;)
        ;
}

/* The CPU starts here. Nothing above needs its memory cleared. */
__asm__(".section .start, \"ax\"\n.global _start\n_start: la sp, stack_top\nj main");
