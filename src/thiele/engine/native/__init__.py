"""The native back end: a plan as LLVM IR, compiled by llvmlite and run on threads."""
