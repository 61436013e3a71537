/* When a block will be heard, on the system's monotonic clock.
 *
 * The device's own clocks are believed while they run and leave room for its latency. Some stay at zero, and some
 * leave the latency out: then the time comes from the count of frames, anchored on the callbacks that came soonest,
 * since a callback can be late but never early.
 */
#include <math.h>
#include <stddef.h>

#define LONGEST_LEAD_S 2.0
#define LEAST_SHARE_OF_LATENCY 0.25
#define ANCHOR_WINDOW_S 0.25 /* longer rides out more late callbacks, but is slower to notice time lost in a dropout */

typedef struct {
    double latency_s, played_s, last_output_s;
    double anchor_s, last_anchor_s, window_end_s; /* the earliest start implied in this window and the one before */
} device_clock;

static void clock_prepare(device_clock *clock) { clock->anchor_s = clock->last_anchor_s = HUGE_VAL; }

static double counted_time(device_clock *clock, double block_s, double now_s) {
    if (clock->played_s >= clock->window_end_s) {
        clock->last_anchor_s = clock->anchor_s;
        clock->anchor_s = HUGE_VAL;
        clock->window_end_s = clock->played_s + ANCHOR_WINDOW_S;
    }
    clock->anchor_s = fmin(clock->anchor_s, now_s - clock->played_s);
    const double due_s = fmin(clock->anchor_s, clock->last_anchor_s) + clock->played_s;
    clock->played_s += block_s;
    return due_s + clock->latency_s + block_s; /* PortAudio's reported latency is a block short */
}

static double clock_heard_at(device_clock *clock, double block_s, double now_s, double device_now_s,
                             double device_output_s) {
    const double counted_s = counted_time(clock, block_s, now_s), lead_s = device_output_s - device_now_s;
    const int running = device_now_s > 0 && device_output_s > clock->last_output_s;
    clock->last_output_s = device_output_s;
    const int plausible = lead_s > LEAST_SHARE_OF_LATENCY * clock->latency_s && lead_s < LONGEST_LEAD_S;
    return running && plausible ? now_s + lead_s : counted_s;
}
