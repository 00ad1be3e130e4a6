#include "view/server.h"

#include <arpa/inet.h>
#include <errno.h>
#include <microhttpd.h>
#include <nettle/memops.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "core/cancel.h"

enum { MOST_CONNECTIONS = 128, IDLE_SECONDS = 60, LANE_SIZE = 64 };

/* One request and its answer. Its connection's thread owns it, and sleeps until it has a status. */
typedef struct exchange {
    struct exchange *next;
    const char *path;
    char lane[LANE_SIZE];
    char *body;
    size_t size, expected;
    bool superseded;
    unsigned status;
    struct MHD_Response *response;
} exchange;

struct wh_server {
    struct MHD_Daemon *daemon;
    server_address address;
    pthread_mutex_t lock; /* guards all below, and the exchanges that they lead to */
    pthread_cond_t changed;
    exchange *waiting, *in_hand;
    bool ticket_used, closing;
};

/* ---- Responses */

static struct MHD_Response *new_response(const char *type, const void *bytes, size_t size)
{
    const char *const headers[][2] = {
        {"Content-Type", type},
        {"Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; "
                                    "frame-ancestors 'none'"},
        {"X-Content-Type-Options", "nosniff"},
        {"Referrer-Policy", "same-origin"},
        {"Cross-Origin-Resource-Policy", "same-origin"},
        {"Cache-Control", "no-store"},
    };
    struct MHD_Response *response =
        MHD_create_response_from_buffer(size, (void *)bytes, MHD_RESPMEM_MUST_COPY);
    for (size_t i = 0; response && i < WH_COUNT(headers); i++)
        MHD_add_response_header(response, headers[i][0], headers[i][1]);
    return response;
}

static struct MHD_Response *plain(const char *words)
{
    return new_response("text/plain; charset=utf-8", words, strlen(words));
}

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status,
                               struct MHD_Response *response)
{
    if (!response)
        return MHD_NO;
    const enum MHD_Result queued = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return queued;
}

static enum MHD_Result lead_to_page(const wh_server *server, struct MHD_Connection *connection)
{
    char path[VIEW_SECRET_DIGITS + 3];
    snprintf(path, sizeof path, "/%s/", server->address.secret);
    struct MHD_Response *response = plain("");
    if (response)
        MHD_add_response_header(response, "Location", path);
    return respond(connection, MHD_HTTP_SEE_OTHER, response);
}

/* ---- Admission */

static const char *header(struct MHD_Connection *connection, const char *name)
{
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

/* At any port, since a tunnel may have its own. */
static bool is_local(const char *host)
{
    static const char *const NAMES[] = {"127.0.0.1", "localhost", "[::1]"};
    for (size_t i = 0; host && i < WH_COUNT(NAMES); i++) {
        if (strncasecmp(host, NAMES[i], strlen(NAMES[i])) != 0)
            continue;
        const char *rest = host + strlen(NAMES[i]);
        return !rest[0] || (rest[0] == ':' && rest[1] && !rest[1 + strspn(rest + 1, "0123456789")]);
    }
    return false;
}

/* A browser names no origin when it loads the page itself. */
static bool comes_from_page(struct MHD_Connection *connection)
{
    const char *host = header(connection, "Host"), *origin = header(connection, "Origin");
    return is_local(host) &&
           (!origin || (strncmp(origin, "http://", 7) == 0 && strcasecmp(origin + 7, host) == 0));
}

/* What follows /KEY in a path, or NULL. Its time does not tell how much of the key was right. */
static const char *after_key(const char *path, const char *key)
{
    const bool fits = strlen(path) > VIEW_SECRET_DIGITS && path[0] == '/' &&
                      memeql_sec(path + 1, key, VIEW_SECRET_DIGITS);
    return fits ? path + 1 + VIEW_SECRET_DIGITS : NULL;
}

static bool spend_ticket(wh_server *server, const char *path)
{
    if (!after_key(path, server->address.ticket))
        return false;
    pthread_mutex_lock(&server->lock);
    const bool was_good = !server->ticket_used;
    server->ticket_used = true;
    pthread_mutex_unlock(&server->lock);
    return was_good;
}

/* Judges a request by its headers, before any of its body is read. */
static enum MHD_Result admit(wh_server *server, struct MHD_Connection *connection, const char *url,
                             const char *method, void **state)
{
    if (!comes_from_page(connection))
        return respond(connection, MHD_HTTP_FORBIDDEN,
                       plain("The viewer answers only its own page, at 127.0.0.1 or localhost.\n"));
    const char *path = after_key(url, server->address.secret);
    if (path ? !path[0] : spend_ticket(server, url))
        return lead_to_page(server, connection);
    if (!path || path[0] != '/')
        return respond(connection, MHD_HTTP_FORBIDDEN,
                       plain("Open the whole link that whorl view has printed.\n"));
    const bool posts = strcmp(method, "POST") == 0;
    if (!posts && strcmp(method, "GET") != 0)
        return respond(connection, MHD_HTTP_METHOD_NOT_ALLOWED, plain("Use GET or POST.\n"));
    const char *length = header(connection, "Content-Length");
    const char *lane = header(connection, "Whorl-Lane");
    const size_t expected = length ? strtoull(length, NULL, 10) : 0;
    if (expected > (posts ? VIEW_MOST_BODY : 0))
        return respond(connection, 413, plain("The request is too large; the limit is 1 MiB.\n"));
    if (header(connection, "Transfer-Encoding"))
        return respond(connection, MHD_HTTP_LENGTH_REQUIRED, plain("Give a Content-Length.\n"));

    exchange *fresh = calloc(1, sizeof *fresh + expected);
    if (!fresh)
        return MHD_NO;
    *fresh = (exchange){
        .path = path + 1, .body = posts ? (char *)(fresh + 1) : NULL, .expected = expected};
    snprintf(fresh->lane, sizeof fresh->lane, "%s", lane ? lane : "");
    *state = fresh;
    return MHD_YES;
}

/* ---- The queue */

static bool shares_lane(const exchange *one, const exchange *other)
{
    return one && one->lane[0] && strcmp(one->lane, other->lane) == 0;
}

static void dismiss(exchange *dropped, unsigned status)
{
    dropped->response = plain("");
    dropped->status = status;
}

static void await_answer(wh_server *server, exchange *own)
{
    pthread_mutex_lock(&server->lock);
    exchange **place = &server->waiting;
    while (*place) {
        if (shares_lane(*place, own)) {
            dismiss(*place, MHD_HTTP_NO_CONTENT);
            *place = (*place)->next;
        } else {
            place = &(*place)->next;
        }
    }
    if (shares_lane(server->in_hand, own)) {
        server->in_hand->superseded = true;
        work_cancel(true);
    }
    if (server->closing)
        dismiss(own, MHD_HTTP_SERVICE_UNAVAILABLE);
    else
        *place = own;
    pthread_cond_broadcast(&server->changed);
    while (!own->status)
        pthread_cond_wait(&server->changed, &server->lock);
    pthread_mutex_unlock(&server->lock);
}

/* Called with the headers, with each piece of the body, and once more at its end. */
static enum MHD_Result on_request(void *server, struct MHD_Connection *connection, const char *url,
                                  const char *method, const char *version, const char *piece,
                                  size_t *size, void **state)
{
    (void)version;
    exchange *own = *state;
    if (!own)
        return admit(server, connection, url, method, state);
    if (*size > own->expected - own->size)
        return MHD_NO;
    if (*size > 0) {
        memcpy(own->body + own->size, piece, *size);
        own->size += *size;
        *size = 0;
        return MHD_YES;
    }
    await_answer(server, own);
    return respond(connection, own->status, WH_RELEASE(own->response));
}

static void on_completion(void *server, struct MHD_Connection *connection, void **state,
                          enum MHD_RequestTerminationCode how)
{
    (void)server, (void)connection, (void)how;
    free(WH_RELEASE(*state));
}

wh_status server_take(wh_server *server, double seconds, server_request *request)
{
    WH_TRY(wh_interrupt_check());
    if (server->in_hand)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the request before has no answer yet");
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_nsec += (long)(1e9 * WH_CLAMP(seconds, 0, 1));
    until.tv_sec += until.tv_nsec / 1000000000;
    until.tv_nsec %= 1000000000;

    pthread_mutex_lock(&server->lock);
    for (int late = 0; !server->waiting && !late;)
        late = pthread_cond_timedwait(&server->changed, &server->lock, &until);
    exchange *first = server->in_hand = server->waiting;
    *request = (server_request){0};
    if (first) {
        server->waiting = first->next;
        *request = (server_request){first->path, first->body, first->size};
    }
    pthread_mutex_unlock(&server->lock);
    return WH_OK;
}

wh_status server_answer(wh_server *server, unsigned status, const char *type, const void *bytes,
                        size_t size)
{
    if (!server->in_hand || status < 200 || status > 599)
        return WH_FAIL(WH_ERROR_ARGUMENT, "no request waits for an answer of status %u", status);
    pthread_mutex_lock(&server->lock);
    exchange *own = WH_RELEASE(server->in_hand);
    if (own->superseded) {
        dismiss(own, MHD_HTTP_NO_CONTENT);
    } else {
        own->response = new_response(type, bytes, size);
        own->status = status;
    }
    work_cancel(false);
    pthread_cond_broadcast(&server->changed);
    pthread_mutex_unlock(&server->lock);
    return WH_OK;
}

/* ---- Starting and stopping */

static wh_status draw_key(char *key)
{
    unsigned char bytes[VIEW_SECRET_DIGITS / 2];
    if (getentropy(bytes, sizeof bytes) != 0)
        return WH_FAIL(WH_ERROR_IO, "cannot make the viewer's secret: %s", strerror(errno));
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(key + 2 * i, 3, "%02x", bytes[i]);
    return WH_OK;
}

static wh_status listen_locally(wh_server *server, unsigned port)
{
    struct sockaddr_in local = {.sin_family = AF_INET,
                                .sin_port = htons((uint16_t)port),
                                .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    server->daemon = MHD_start_daemon(
        MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, (uint16_t)port,
        NULL, NULL, on_request, server, MHD_OPTION_SOCK_ADDR, &local, MHD_OPTION_CONNECTION_LIMIT,
        (unsigned)MOST_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_SECONDS,
        MHD_OPTION_NOTIFY_COMPLETED, on_completion, NULL, MHD_OPTION_END);
    if (!server->daemon)
        return WH_FAIL(WH_ERROR_IO, "cannot listen on port %u of 127.0.0.1: %s", port,
                       strerror(errno));
    server->address.port = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_BIND_PORT)->port;
    return WH_OK;
}

WH_OWNABLE(wh_server)

wh_status server_start(unsigned port, wh_server **result)
{
    WH_OWNED(wh_server) server = wh_alloc(1, sizeof *server);
    if (!server)
        return WH_ERROR_MEMORY;
    pthread_condattr_t steady;
    pthread_condattr_init(&steady);
    pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
    pthread_cond_init(&server->changed, &steady);
    pthread_condattr_destroy(&steady);
    pthread_mutex_init(&server->lock, NULL);
    WH_TRY(draw_key(server->address.secret));
    WH_TRY(draw_key(server->address.ticket));
    WH_TRY(listen_locally(server, port));
    *result = WH_RELEASE(server);
    return WH_OK;
}

server_address server_where(const wh_server *server)
{
    return server->address;
}

void wh_server_free(wh_server *server)
{
    if (!server)
        return;
    pthread_mutex_lock(&server->lock);
    server->closing = true;
    if (server->in_hand)
        dismiss(WH_RELEASE(server->in_hand), MHD_HTTP_SERVICE_UNAVAILABLE);
    for (; server->waiting; server->waiting = server->waiting->next)
        dismiss(server->waiting, MHD_HTTP_SERVICE_UNAVAILABLE);
    work_cancel(false);
    pthread_cond_broadcast(&server->changed);
    pthread_mutex_unlock(&server->lock);
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    pthread_cond_destroy(&server->changed);
    pthread_mutex_destroy(&server->lock);
    wh_free(server);
}
