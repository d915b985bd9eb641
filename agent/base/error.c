#include <lwm2md/error.h>

G_DEFINE_QUARK(lwm2md_error, lwm2md_error)
