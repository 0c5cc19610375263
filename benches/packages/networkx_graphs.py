"""Graph algorithms with networkx: paths, centrality, communities and flows. Needs `networkx` on the path."""

import random

import networkx as nx


def weighted(graph, seed):
    generator = random.Random(seed)
    for _, _, data in graph.edges(data=True):
        data["weight"] = data["capacity"] = generator.randint(1, 100)
    return graph


def paths(seed):
    roads = weighted(nx.convert_node_labels_to_integers(nx.grid_2d_graph(90, 90)), seed)
    farthest = [max(nx.single_source_dijkstra_path_length(roads, start).values()) for start in range(0, 8100, 400)]
    return sum(farthest), nx.minimum_spanning_tree(roads).size("weight")


def centrality(seed):
    people = nx.barabasi_albert_graph(600, 4, seed=seed)
    between = nx.betweenness_centrality(people)
    return round(max(between.values()), 6), round(nx.average_clustering(people), 6), nx.diameter(people)


def communities(seed):
    people = nx.powerlaw_cluster_graph(2500, 5, 0.4, seed=seed)
    groups = nx.community.louvain_communities(people, seed=seed)
    return len(groups), sum(1 for _ in nx.find_cliques(people)), max(nx.core_number(people).values())


def flows(seed):
    pipes = weighted(nx.gnm_random_graph(2000, 16000, seed=seed, directed=True), seed)
    return [nx.maximum_flow_value(pipes, 0, sink) for sink in (1, 2)], nx.number_strongly_connected_components(pipes)


for seed in range(4):
    for task in paths, centrality, communities, flows:
        print(seed, task.__name__, task(seed))
