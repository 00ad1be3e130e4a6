/* The viewer's HTTP server. Its threads only admit requests and queue them; the one thread that
 * owns the server takes them in turn and answers. */
#ifndef WHORL_VIEW_SERVER_H
#define WHORL_VIEW_SERVER_H

#include "core/support.h"

enum { VIEW_SECRET_DIGITS = 32, VIEW_MOST_BODY = 1 << 20 };

typedef struct wh_server wh_server;

typedef struct {
    unsigned port;
    char secret[VIEW_SECRET_DIGITS + 1]; /* every path starts with it */
    /* A path that leads to the secret once. A browser's arguments are there for all to read. */
    char ticket[VIEW_SECRET_DIGITS + 1];
} server_address;

/* Valid until it is answered. */
typedef struct {
    const char *path; /* after /SECRET/; NULL if nothing came */
    const char *body; /* NULL for a GET */
    size_t size;
} server_request;

/* Listens on 127.0.0.1. Port 0 takes a free one. */
wh_status server_start(unsigned port, wh_server **server);
void wh_server_free(wh_server *server);
server_address server_where(const wh_server *server);

/* Waits up to `seconds`. A newer request with the same Whorl-Lane header takes an older one's
 * place: that gets status 204, and if it is in hand, wh_interrupt_check fails until its answer. */
wh_status server_take(wh_server *server, double seconds, server_request *request);
wh_status server_answer(wh_server *server, unsigned status, const char *type, const void *bytes,
                        size_t size);

#endif
