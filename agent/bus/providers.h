/* The apps that provide objects, each for as long as it is on the bus. */
#pragma once

#include "bus/bus.h"
#include "bus/methods.h"

Providers *providers_new(Bus *bus, Tree *tree);

/* Removes their objects. The requests that this fails are answered from the loop. */
void providers_free(Providers *providers);
