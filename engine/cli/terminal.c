#include "cli/terminal.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "bind/bind.h"

static lua_State *volatile running;
static bool line_shown;
static volatile sig_atomic_t ending; /* the signal that has asked for the end */

static void erase_line(void)
{
    if (line_shown)
        fputs("\r\033[K", stderr);
    line_shown = false;
}

static void show_progress(const char *task, size_t done, size_t total, double seconds)
{
    static double last_drawn;
    if (seconds < 1)
        return;
    if (done >= total) {
        erase_line();
    } else if (done > 0 && wh_clock() - last_drawn > 0.1) {
        const double share = (double)done / (double)total;
        fprintf(stderr, "\r%.40s: %zu of %zu (%.0f %%), %.0f s left\033[K\r", task, done, total,
                100 * share, seconds * (1 - share) / share);
        line_shown = true;
        last_drawn = wh_clock();
    }
}

/* Fires once, so that the handlers which close files can run. */
static void raise_interrupt(lua_State *L, lua_Debug *where)
{
    (void)where;
    lua_sethook(L, NULL, 0, 0);
    lua_pushliteral(L, "interrupted");
    lua_error(L);
}

/* Loops in C see the request at their next progress report, and Lua at its next instruction. Lua
 * allows lua_sethook in a handler. */
static void on_interrupt(int number)
{
    (void)number;
    wh_interrupt(true);
    if (running)
        lua_sethook(running, raise_interrupt, LUA_MASKCOUNT, 1);
}

/* A queue may send its signal twice, so only time ends a program that does not stop. */
static void on_termination(int number)
{
    enum { GRACE_SECONDS = 10 };
    if (ending)
        return;
    ending = number;
    alarm(GRACE_SECONDS);
    on_interrupt(number);
}

static void await_termination(int number)
{
    struct sigaction action;
    if (sigaction(number, NULL, &action) != 0 || action.sa_handler == SIG_IGN) /* as under nohup */
        return;
    action = (struct sigaction){.sa_handler = on_termination, .sa_flags = SA_RESTART};
    sigaction(number, &action, NULL);
}

/* The handler lasts for one signal: a second Ctrl-C ends a program that swallowed the first. */
static void await_interrupt(void)
{
    wh_interrupt(false);
    const struct sigaction action = {.sa_handler = on_interrupt,
                                     .sa_flags = (int)(SA_RESETHAND | SA_RESTART)};
    sigaction(SIGINT, &action, NULL);
}

void terminal_watch(lua_State *L)
{
    running = L;
    await_interrupt();
    if (isatty(STDERR_FILENO))
        wh_progress_observe(show_progress);
}

void terminal_attach(lua_State *L)
{
    terminal_watch(L);
    await_termination(SIGTERM);
    await_termination(SIGHUP);
    signal(SIGXFSZ, SIG_IGN); /* so that a file-size quota reads as a failed write */
}

void terminal_detach(void)
{
    running = NULL;
    erase_line();
}

/* Clears the progress line, and tells whether Ctrl-C was pressed since the last call, and whether
 * the process has to end. */
static int recover(lua_State *L)
{
    erase_line();
    lua_pushboolean(L, wh_interrupt_check() != WH_OK);
    lua_pushboolean(L, ending);
    await_interrupt();
    return 2;
}

/* A message handler. When C code has raised the interrupt, Lua must not raise it again. */
static int settle(lua_State *L)
{
    lua_sethook(L, NULL, 0, 0);
    return 1;
}

/* Also where standard error is no terminal. */
static int insist_on_progress(lua_State *L)
{
    (void)L;
    wh_progress_observe(show_progress);
    return 0;
}

int terminal_open(lua_State *L)
{
    static const luaL_Reg FUNCTIONS[] = {
        {"recover", recover}, {"settle", settle}, {"show_progress", insist_on_progress}, {0}};
    lua_newtable(L);
    luaL_setfuncs(L, FUNCTIONS, 0);
    return 1;
}
