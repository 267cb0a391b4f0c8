// Two 2 x 2 filter matrices in zita-convolver, in blocks of 128.
// Arguments: taps, longest partition, vector mode. It prints two times in nanoseconds: the CPU time of all
// its threads for a block, and the slowest block. Each is the best of its passes.

#include <zita-convolver.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <unistd.h>
#include <vector>

static double now(clockid_t clock) {
    timespec time;
    clock_gettime(clock, &time);
    return 1e9 * time.tv_sec + time.tv_nsec;
}

int main(int count, char **arguments) {
    if (count != 4) return 2;
    const int taps = atoi(arguments[1]), block = 128, blocks = 768;
    Convproc convolver;
    convolver.set_options(Convproc::OPT_FFTW_MEASURE | (atoi(arguments[3]) ? Convproc::OPT_VECTOR_MODE : 0));
    if (convolver.configure(4, 4, taps, block, block, atoi(arguments[2]), 0.5f)) return 1;
    std::vector<float> noise(taps);
    for (float &sample : noise) sample = float(drand48() - 0.5) / 50;
    for (int path = 0; path < 8; path++) {
        convolver.impdata_create(path / 2, path / 4 * 2 + path % 2, 1, noise.data(), 0, taps);
    }
    if (convolver.start_process(0, SCHED_OTHER)) return 1;
    usleep(100000);

    std::vector<double> best(blocks, 1e18);
    double mean = 1e18;
    for (int pass = 0; pass < 15; pass++) {
        const double begun = now(CLOCK_PROCESS_CPUTIME_ID);
        for (double &time : best) {
            const double start = now(CLOCK_MONOTONIC);
            for (int input = 0; input < 4; input++) std::copy_n(noise.begin(), block, convolver.inpdata(input));
            convolver.process(true);
            time = std::min(time, now(CLOCK_MONOTONIC) - start);
        }
        mean = std::min(mean, (now(CLOCK_PROCESS_CPUTIME_ID) - begun) / blocks);
    }
    printf("%.0f %.0f\n", mean, *std::max_element(best.begin(), best.end()));
    fflush(stdout);
    _exit(0);
}
