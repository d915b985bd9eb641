/* Downloading the image from the journal's URI. */
#pragma once

#include "update.h"

/* A step that ends once the image is whole, or the retries are used up. It takes up a partial
 * image if the journal has its tag. */
void pull_start(Update *update, StepFunc next);
