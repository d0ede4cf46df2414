// Times LEMON's HowardMmc on a graph given as arrays: tails, heads (int32) and weights (float64).
// Usage: lemon_howard FILE NODES ARCS RUNS. Prints the least cycle mean and the best seconds of the solve alone.
#include <lemon/howard_mmc.h>
#include <lemon/static_graph.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <string>
#include <vector>

template <class T> std::vector<T> read(std::ifstream& file, int count) {
    std::vector<T> values(count);
    file.read(reinterpret_cast<char*>(values.data()), count * sizeof(T));
    return values;
}

int main(int, char** arguments) {
    std::ifstream file(arguments[1], std::ios::binary);
    int nodes = std::stoi(arguments[2]), count = std::stoi(arguments[3]);
    auto tails = read<int>(file, count), heads = read<int>(file, count);
    auto weights = read<double>(file, count);

    using Graph = lemon::StaticDigraph;  // LEMON's fastest
    std::vector<std::pair<int, int>> arcs;
    for (int k = 0; k < count; ++k) arcs.emplace_back(tails[k], heads[k]);
    Graph graph;
    graph.build(nodes, arcs.begin(), arcs.end());
    Graph::ArcMap<double> cost(graph);
    for (int k = 0; k < count; ++k) cost[graph.arc(k)] = weights[k];

    double mean = 0, best = 1e300;
    for (int run = std::stoi(arguments[4]); run > 0; --run) {
        auto start = std::chrono::steady_clock::now();
        lemon::HowardMmc<Graph, Graph::ArcMap<double>> howard(graph, cost);
        howard.run();
        std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
        mean = howard.cycleMean();
        best = std::min(best, seconds.count());
    }
    std::printf("%.17g %.9f\n", mean, best);
}
