/* What the name of a component says: its dimension, and its sign when y turns over. */
#include <stdio.h>
#include <string.h>

#include "field/support.h"

static bool is_among(const char *name, const char *words)
{
    char padded[WH_NAME_SIZE + 2];
    snprintf(padded, sizeof padded, " %s ", name);
    return !strchr(name, ' ') && strstr(words, padded);
}

/* The letter that "dudx" is along, with "u" in `of`; else 0. */
static char split_gradient(const char *name, char *of)
{
    const size_t length = strlen(name);
    if (length < 4 || length >= WH_NAME_SIZE || name[0] != 'd' || name[length - 2] != 'd' ||
        !strchr("xyzt", name[length - 1]))
        return 0;
    memcpy(of, name + 1, length - 3);
    of[length - 3] = 0;
    return name[length - 1];
}

bool wh_component_dimension(const char *name, int *length, int *time)
{
    static const struct {
        const char *names;
        int length, time;
    } known[] = {
        {" x y z x_measured y_measured z_plane diameter distance window ", 1, 0},
        {" u v w speed u_measured v_measured u_second v_second sigma_u sigma_v sigma_w "
         "error_estimate ",
         1, -1},
        {" ax ay az ", 1, -2},
        {" uu vv ww uv uw vw tke ", 2, -2},
        {" vorticity vorticity_x vorticity_y vorticity_z divergence strain shear swirl shear_rate "
         "ftle ",
         0, -1},
        {" production dissipation ", 2, -3},
        {" q lambda2 ", 0, -2},
    };
    char of[WH_NAME_SIZE];
    const char along = split_gradient(name, of);
    for (size_t k = 0; k < WH_COUNT(known); k++)
        if (is_among(along ? of : name, known[k].names)) {
            *length = known[k].length - (along && along != 't');
            *time = known[k].time - (along == 't');
            return true;
        }
    return false;
}

int wh_component_parity(const wh_field *field, const char *name)
{
    char of[WH_NAME_SIZE];
    const char along = split_gradient(name, of);
    if (along)
        return wh_component_parity(field, of) * (along == 'y' ? -1 : 1);
    if (is_among(name, " vorticity_x vorticity_z shear gamma1 gamma2 ") ||
        (strcmp(name, "vorticity") == 0 && wh_field_grid(field)->rank == 2))
        return -wh_field_handedness(field); /* signed as seen, and an unknown frame as y up */
    return is_among(name, " v v_measured uv vw ay v_second skewness_v ") ? -1 : 1;
}
