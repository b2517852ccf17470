/* Starts COPIES of a real program at once, with FRAMES free, and reports what that cost.
 *
 *   copies COPIES FRAMES PROGRAM [ARGUMENT...]
 */
#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "machine.h"

int main(int count, char **words) {
    if (count < 4) errx(2, "usage: copies COPIES FRAMES PROGRAM [ARGUMENT...]");
    if (mlockall(MCL_CURRENT)) err(1, "mlockall");
    leave_only(atol(words[2]));
    begin();
    for (int copy = 0; copy < atoi(words[1]); copy++) {
        pid_t child = fork();
        if (child < 0) err(1, "fork");
        if (child > 0) continue;
        dup2(open("/dev/null", O_WRONLY), 1);
        if (chroot("/disk") || chdir("/work")) err(1, "chroot");
        execve(words[3], words + 3, (char *[]){"LC_ALL=C", NULL});
        err(1, "%s", words[3]);
    }
    end_with_children();
    report();
    return 0;
}
