#include "cylinders/multipoles.h"

#include <math.h>

enum { MOST_SWEEPS = 2000 };
static const double TOLERANCE = 1e-13;

static double complex *sums_of(const multipoles *self, size_t i, size_t j)
{
    return self->sums + (i * self->count + j) * 2 * self->order;
}

/* The potential is periodic, so no mean pressure gradient acts. E_1 is not, and lacks this times
 * z - conj(z). */
static double drift(const multipoles *self)
{
    return self->lattice.width > 0 ? M_PI / (self->lattice.width * self->lattice.height) : 0;
}

wh_status multipoles_take(memory_arena *memory, multipoles *self)
{
    const size_t terms = self->order + 1;
    self->own = WH_TAKE(memory, double complex, self->count *terms);
    self->met = WH_TAKE(memory, double complex, self->count *terms);
    self->sources = WH_TAKE(memory, double complex, self->count *terms);
    self->powers = WH_TAKE(memory, double, self->count *terms);
    self->sums = WH_TAKE(memory, double complex, self->count * self->count * 2 * self->order + 5);
    WH_TRY(memory->status);
    for (size_t i = 0; i < self->count; i++) {
        double *powers = self->powers + i * terms, factorial = 1;
        powers[0] = self->radius[i];
        for (size_t n = 1; n < terms; n++)
            powers[n] = powers[n - 1] * self->radius[i] / (double)n;
        for (size_t k = 0; k < 2 * self->order; k++) {
            factorial *= (double)(k + 1);
            sums_of(self, i, i)[k] = factorial * self->lattice.own[k + 2];
        }
    }
    return WH_OK;
}

void multipoles_place(multipoles *self, const double complex *centres)
{
#pragma omp parallel for schedule(dynamic) num_threads(loop_threads()) if (self->count > 32)
    for (size_t i = 1; i < self->count; i++)
        for (size_t j = 0; j < i; j++) {
            double complex sums[LATTICE_MOST_POWER + 1];
            lattice_sums(&self->lattice, centres[i] - centres[j], sums);
            double complex *there = sums_of(self, i, j), *back = sums_of(self, j, i);
            double factorial = 1;
            for (size_t k = 0; k < 2 * self->order; k++) {
                factorial *= (double)(k + 1);
                there[k] = factorial * sums[k + 2];
                back[k] = k % 2 ? -there[k] : there[k];
            }
        }
}

/* met[n] = (-radius)^n / n! times the sum over j and m of (m + n - 1)! E_(m+n) sources[m]. */
static void meet(multipoles *self, size_t i)
{
    const size_t terms = self->order + 1;
    double complex *met = self->met + i * terms, dipoles = 0;
    WH_DISPATCH(multipoles_gather)(self, sums_of(self, i, 0), met);
    for (size_t j = 0; j < self->count; j++)
        dipoles += self->sources[j * terms];
    met[0] -= drift(self) * (dipoles - conj(dipoles));
    for (size_t n = 0; n < terms; n++)
        met[n] *= (n % 2 ? 1 : -1) * self->powers[i * terms + n] / (double)(n + 1);
}

/* Gauss-Seidel, from the last solution. A free cylinder yields to the flow that it meets. */
static wh_status solve(multipoles *self, const double complex *given, bool free)
{
    const size_t terms = self->order + 1;
    for (int sweep = 0; sweep < MOST_SWEEPS; sweep++) {
        double change = 0, size = 0;
        for (size_t i = 0; i < self->count; i++) {
            const double radius = self->radius[i], displaced = M_PI * radius * radius;
            const double inertia = free ? self->mass[i] + displaced : 1;
            meet(self, i);
            for (size_t n = i * terms; n < i * terms + self->order; n++) {
                double complex own = conj(self->met[n]);
                if (n == i * terms)
                    own = own * (free ? 1 - 2 * displaced / inertia : 1) -
                          radius * given[i] / inertia;
                change += square_of(own - self->own[n]);
                size += square_of(own);
                self->own[n] = own;
                self->sources[n] = own * self->powers[n];
            }
        }
        if (change <= TOLERANCE * TOLERANCE * size || change < 1e-280)
            return WH_OK;
        if (!(change < 1e200))
            break;
    }
    for (size_t n = 0; n < self->count * terms; n++)
        self->own[n] = self->sources[n] = 0;
    return WH_FAIL(WH_ERROR_NUMERIC, "the potential round the cylinders did not converge");
}

wh_status multipoles_velocities(multipoles *self, const double complex *momenta,
                                double complex *velocities)
{
    WH_TRY(solve(self, momenta, true));
    for (size_t i = 0, n = 0; i < self->count; i++, n += self->order + 1)
        velocities[i] = (conj(self->met[n]) - self->own[n]) / self->radius[i];
    return WH_OK;
}

wh_status multipoles_momenta(multipoles *self, const double complex *velocities,
                             double complex *momenta)
{
    WH_TRY(solve(self, velocities, false));
    for (size_t i = 0, n = 0; i < self->count; i++, n += self->order + 1) {
        const double radius = self->radius[i];
        momenta[i] = self->mass[i] * velocities[i] -
                     M_PI * radius * (2 * self->own[n] + radius * velocities[i]);
    }
    return WH_OK;
}

double complex multipoles_force(const multipoles *self, size_t i)
{
    const size_t first = i * (self->order + 1);
    double complex sum = 0;
    for (size_t n = 1; n <= self->order; n++)
        sum += (double)(n * (n + 1)) * times(self->own[first + n - 1], self->met[first + n]);
    return 2 * M_PI / self->radius[i] * conj(sum);
}

double complex multipoles_flow(const multipoles *self, const double complex *centres,
                               double complex z)
{
    double complex slope = 0, sums[LATTICE_MOST_POWER + 1];
    for (size_t j = 0; j < self->count; j++) {
        const double complex *sources = self->sources + j * (self->order + 1);
        const double complex offset = lattice_nearest(&self->lattice, z - centres[j]);
        if (square_of(offset) < (1 - 1e-12) * self->radius[j] * self->radius[j])
            return __builtin_complex((double)NAN, (double)NAN);
        lattice_sums(&self->lattice, offset, sums);
        slope += drift(self) * (sources[0] - conj(sources[0]));
        double factorial = 1;
        for (size_t m = 1; m <= self->order; m++) {
            factorial *= (double)m;
            slope -= factorial * times(sources[m - 1], sums[m + 1]);
        }
    }
    return conj(slope);
}
