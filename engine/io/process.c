/* The pipe is a socket pair, where writing to a dead child is an error and not a SIGPIPE. Standard
 * error goes to a file in memory, so that a talkative child never blocks. */
#include "io/process.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/linux.h"
#include "io/confine.h"

static int spawn(child_process *child, const char *const *arguments, int end, bool fed)
{
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error)
        return error;
    error = posix_spawn_file_actions_adddup2(&actions, end, fed ? STDIN_FILENO : STDOUT_FILENO);
    if (!error)
        error = posix_spawn_file_actions_adddup2(&actions, child->errors, STDERR_FILENO);
    if (!error)
        error = posix_spawn_file_actions_addopen(&actions, fed ? STDOUT_FILENO : STDIN_FILENO,
                                                 "/dev/null", O_RDWR, 0);
    if (!error)
        error = posix_spawnp(&child->id, arguments[0], &actions, NULL, (char *const *)arguments,
                             environ);
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

wh_status process_start(child_process *child, const char *const *arguments,
                        process_direction direction)
{
    int ends[2];
    *child = (child_process){0};
    snprintf(child->name, sizeof child->name, "%s", arguments[0]);
    WH_TRY(confine_check_program(arguments[0]));
    if (system_channel(ends) != 0)
        return WH_FAIL(WH_ERROR_IO, "cannot start %s: %s", child->name, strerror(errno));
    child->channel = ends[0];
    child->errors = system_nameless_file();
    const int error =
        child->errors < 0 ? errno : spawn(child, arguments, ends[1], direction == PROCESS_FEED);
    close(ends[1]);
    if (!error)
        return WH_OK;
    child->id = 0;
    close(child->channel);
    if (child->errors >= 0)
        close(child->errors);
    return WH_FAIL(WH_ERROR_IO, "cannot start %s: %s", child->name,
                   error == ENOENT ? "it is not installed, or not on the PATH" : strerror(error));
}

static wh_status check_running(const child_process *child)
{
    if (!child->id)
        return WH_FAIL(WH_ERROR_IO, "%s has ended", child->name);
    return wh_interrupt_check();
}

wh_status process_write(child_process *child, const void *bytes, size_t count)
{
    for (size_t done = 0; done < count;) {
        WH_TRY(check_running(child));
        const ssize_t sent =
            send(child->channel, (const char *)bytes + done, count - done, MSG_NOSIGNAL);
        if (sent < 0 && errno != EINTR) {
            WH_TRY(process_finish(child));
            return WH_FAIL(WH_ERROR_IO, "%s ended before it had read its input", child->name);
        }
        done += (size_t)WH_MAX(sent, 0);
    }
    return WH_OK;
}

wh_status process_read(child_process *child, void *bytes, size_t count, size_t *got)
{
    for (*got = 0; *got < count;) {
        WH_TRY(check_running(child));
        const ssize_t part = read(child->channel, (char *)bytes + *got, count - *got);
        if (part == 0)
            break;
        if (part < 0 && errno != EINTR)
            return WH_FAIL(WH_ERROR_IO, "cannot read from %s: %s", child->name, strerror(errno));
        *got += (size_t)WH_MAX(part, 0);
    }
    return WH_OK;
}

/* Gives the wait status. */
static int reap(child_process *child)
{
    int status = 0;
    close(child->channel);
    while (waitpid(child->id, &status, 0) < 0 && errno == EINTR)
        if (wh_interrupt_check() != WH_OK)
            kill(child->id, SIGKILL);
    child->id = 0;
    const ssize_t length = pread(child->errors, child->complaint, sizeof child->complaint - 1, 0);
    child->complaint[WH_MAX(length, 0)] = '\0';
    child->complaint[strcspn(child->complaint, "\r\n")] = '\0';
    close(child->errors);
    return status;
}

wh_status process_finish(child_process *child)
{
    WH_TRY(check_running(child));
    const int status = reap(child);
    WH_TRY(wh_interrupt_check());
    if (WIFSIGNALED(status))
        return WH_FAIL(WH_ERROR_IO, "%s was killed by signal %d", child->name, WTERMSIG(status));
    if (WEXITSTATUS(status) != 0)
        return WH_FAIL(WH_ERROR_IO, "%s failed with status %d%s%s", child->name,
                       WEXITSTATUS(status), child->complaint[0] ? ": " : "", child->complaint);
    return WH_OK;
}

void process_stop(child_process *child)
{
    if (!child->id)
        return;
    kill(child->id, SIGKILL);
    reap(child);
}
