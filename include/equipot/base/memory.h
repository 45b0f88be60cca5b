// How much memory a run may take.
#pragma once

#include <mpi.h>

#include <cstddef>

namespace equipot {

constexpr double gibibyte = 1024.0 * 1024 * 1024;

/// What the libraries and buffers of all ranks take before any work is done.
double program_bytes(MPI_Comm comm);

/// Collective. Bytes for all ranks together, counting what they already hold: as many times the smallest
/// share of any rank. It heeds free memory, control groups (as under SLURM) and limits on address space.
double usable_memory(MPI_Comm comm);

constexpr std::size_t huge_page_bytes = std::size_t{2} << 20U;

/// Asks for huge pages wherever a whole one fits in the range. They cost fewer faults and misses of the TLB.
void advise_huge_pages(void* memory, std::size_t bytes);

}  // namespace equipot
